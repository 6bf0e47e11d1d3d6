# Rscript limma_speed.R MATRIX SHEET ROTATIONS: limma's usual analysis, into limma.tsv; or, with rotations, mroast for
# one set of all genes. Prints the seconds of the fit or of the rotations.
given <- commandArgs(trailingOnly = TRUE)
suppressPackageStartupMessages(library(limma))
values <- as.matrix(read.delim(given[1], row.names = 1, check.names = FALSE))
design <- model.matrix(~ class, read.delim(given[2], row.names = 1)[colnames(values), , drop = FALSE])
rotations <- as.integer(given[3])
if (rotations) {
  taken <- system.time(mroast(values, list(all = seq_len(nrow(values))), design, 2, nrot = rotations, set.statistic = "msq"))
} else {
  taken <- system.time(fit <- eBayes(lmFit(values, design), trend = TRUE))
  write.table(topTable(fit, 2, number = Inf), "limma.tsv", sep = "\t")
}
cat(taken[["elapsed"]], "\n")
