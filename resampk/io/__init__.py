"""Read the files that people have, and write tables that they can open.

Each layer builds on the one before: `lines` unpacks and decodes, `delimited` finds the table
in the lines, and `numbers` reads its cells. `formats` lists the readers that make a `Matrix`,
and `assemble` joins one to a sample sheet.
"""

from resampk.io.assemble import read_study
from resampk.io.fasta import read_fasta
from resampk.io.gene_list import read_gene_list
from resampk.io.gene_sets import read_gene_sets
from resampk.io.labels import sheet_column
from resampk.io.write import write_table

__all__ = ["read_fasta", "read_gene_list", "read_gene_sets", "read_study", "sheet_column", "write_table"]
