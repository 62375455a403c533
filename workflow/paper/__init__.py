"""The replication of Soltani and Hegde (2017)."""
