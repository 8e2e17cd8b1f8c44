"""report.html: its tables, and the page that holds them."""
