# Rscript maxt.R EXPRESSION SAMPLES TEST PERMUTATIONS OUT: multtest's step-down maxT. 0 permutations means all.
given <- commandArgs(trailingOnly = TRUE)
suppressPackageStartupMessages(library(multtest))
X <- as.matrix(read.delim(given[1], row.names = 1))
classes <- as.integer(factor(read.delim(given[2])$class)) - 1
seconds <- system.time(capture.output(found <- mt.maxT(X, classes, test = given[3], B = as.integer(given[4]))))
write.table(found[order(found$index), ], given[5], sep = "\t", row.names = FALSE)
cat(seconds[["elapsed"]], "\n")
