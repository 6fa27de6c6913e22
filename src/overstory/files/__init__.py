"""Read tables from files as people save them, and write tables back.

`read` opens a file, and `formats.registry` finds its format and calls that format's reader.

Text is read in stages, each of which can warn of a doubt: decompression (`packed`), then, in
`text`, the `encoding`, the `dialect`, where the table starts (`heading`) and ends (`footing`) and
its fields (`delimited`, `fields`), and last the fields' types (`parsing`, `values`). A workbook
enters these stages at `heading`, and JSON at `parsing`.
"""
