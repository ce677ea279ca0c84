"""A plan for people and programs: on the terminal, in a workbook, as JSON and as a page."""
