# Writes DESeq2's and edgeR's own sizes for every table of counts in a folder.
folder <- commandArgs(trailingOnly = TRUE)[1]
genes <- as.integer(commandArgs(trailingOnly = TRUE)[2])
for (path in list.files(folder, "counts$", full.names = TRUE)) {
  counts <- matrix(readBin(path, "integer", file.size(path) / 4), nrow = genes)
  strong <- counts[rowMeans(counts) >= 10, ]
  sizes <- c(DESeq2::estimateSizeFactorsForMatrix(counts), edgeR::calcNormFactors(strong) * colSums(strong))
  writeBin(unname(sizes), sub("counts$", "sizes", path))
}
