"""One reader per format. Each turns an InputFile into a Table, and `formats` picks the reader."""
