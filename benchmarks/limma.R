# Rscript limma.R FOLDER TREND: lmFit and eBayes for each FOLDER/N.values (doubles, a gene's samples together), with
# the design N.design, testing its last columns. Writes N.limma: the prior, and the statistic, logFC and BH of each gene.
given <- commandArgs(trailingOnly = TRUE)
suppressPackageStartupMessages(library(limma))
for (path in list.files(given[1], "[.]values$", full.names = TRUE)) {
  design <- read.delim(sub("values$", "design", path))
  tested <- which(startsWith(names(design), "tested"))
  values <- matrix(readBin(path, "double", file.size(path) / 8), ncol = nrow(design), byrow = TRUE)
  fit <- eBayes(lmFit(values, as.matrix(design)), trend = as.logical(given[2]))
  table <- topTable(fit, tested, number = Inf, sort.by = "none")
  one <- length(tested) == 1
  found <- cbind(fit$df.prior, fit$s2.prior, if (one) table$t else table$F, if (one) table$logFC else NA, table$adj.P.Val)
  writeBin(as.vector(t(found)), sub("values$", "limma", path))
}
