"""Users' files and our cached tables, in and out."""
