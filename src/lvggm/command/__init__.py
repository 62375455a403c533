"""Files in, files out: everything behind `lvggm fit`."""
