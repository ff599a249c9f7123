"""A document as an editable Word file."""

from validation.document.word.body import document_docx

__all__ = ["document_docx"]
