"""The handout as a PDF: its type, its maps and its pages."""
