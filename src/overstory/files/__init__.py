"""Files, as people save them, to tables and back.

Text is read in stages, each of which can report a doubt: its bytes (`packed`, `text`), its
`dialect`, where the table starts (`heading`) and ends (`footing`), its fields (`delimited`,
`fields`), and their types (`numbers`, `notation`, `interpreting`). A workbook joins at the third.
"""
