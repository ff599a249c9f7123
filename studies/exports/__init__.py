"""A study's data as XLSX, CSV and CDISC ODM."""
