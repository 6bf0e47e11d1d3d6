# Makes normalised.rds, and in normalised.csv some of the counts as R normalises them. Run it in this folder.
suppressMessages({library(DESeq2); library(edgeR)})
set.seed(1)
mean <- matrix(exp(rnorm(130, 6, 1)), 130, 6, dimnames = list(sprintf("g%03d", 1:130), paste0("s", 1:6)))
mean <- t(t(mean) * c(1, 1.5, 0.7, 1.2, 0.8, 1))
mean[1:40, 4:6] <- mean[1:40, 4:6] / 3
lengths <- mean * 0 + 1000
lengths[41:50, 4:6] <- 3000
draw <- function(mean) array(as.integer(rnbinom(length(mean), mu = mean, size = 60)), dim(mean), dimnames(mean))
counts <- draw(mean)
sheet <- data.frame(condition = factor(rep(c("control", "treated"), each = 3)), row.names = colnames(counts))
dds <- DESeqDataSetFromMatrix(counts, sheet, ~condition)
txi <- list(abundance = counts, counts = draw(mean * lengths / 1000), length = lengths, countsFromAbundance = "no")
from_tximport <- DESeqDataSetFromTximport(txi, sheet, ~condition)
dge <- DGEList(counts, group = sheet$condition)
own <- DGEList(counts, group = sheet$condition, norm.factors = c(1, 1, 1, 2, 2, 2) / sqrt(2))

objects <- list(
  controls = estimateSizeFactors(dds, controlGenes = 111:130),
  usual = estimateSizeFactors(dds),
  poscounts = estimateSizeFactors(dds, type = "poscounts"),
  lengths = from_tximport,
  lengths_usual = estimateSizeFactors(from_tximport),
  lengths_controls = estimateSizeFactors(from_tximport, controlGenes = 1:20),
  tximport = txi,
  scaled = modifyList(txi, list(countsFromAbundance = "lengthScaledTPM")),
  totals = dge,
  tmm = calcNormFactors(dge),
  own = own,
  offset = scaleOffset(DGEList(txi$counts, group = sheet$condition), log(t(t(lengths) * c(1, 1, 1, 2, 2, 2))))
)
saveRDS(objects, "normalised.rds", compress = "xz")
shown <- list(
  controls = counts(objects$controls, normalized = TRUE),
  lengths_controls = counts(objects$lengths_controls, normalized = TRUE),
  own = cpm(own),
  offset = objects$offset$counts / exp(objects$offset$offset)
)
write.csv(signif(do.call(cbind, shown)[c(1, 45, 130), ], 7), "normalised.csv")
