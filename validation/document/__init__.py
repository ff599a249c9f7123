"""A report as blocks and drawings, which pages and the PDF both show. No Django."""
