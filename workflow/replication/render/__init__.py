"""Tables, figures and the numbers in the text, all from files of measurements."""
