# Makes objects that were changed after they were built, and writes in changed.tsv what R shows of each.
# Run it in this folder.
suppressMessages({library(DESeq2); library(edgeR); library(SingleCellExperiment); library(Matrix); library(DelayedArray)})
set.seed(1)
m <- matrix(rpois(30, 40) * rbinom(30, 1, 0.8), 5, 6, dimnames = list(paste0("g", 1:5), paste0("s", 1:6)))
sheet <- data.frame(age = factor(rep(c("young", "old"), 3), c("young", "old")), row.names = colnames(m))
se <- SummarizedExperiment(list(counts = m), colData = sheet)
with_assay <- function(x, object = se) { assay(object, withDimnames = FALSE) <- x; object }
renamed <- function(x) { colnames(x) <- rev(colnames(x)); rownames(x) <- toupper(rownames(x)); x }
mixed <- function(x) renamed(x)[c(4, 1, 2), c(6, 2, 3, 1)]
numbered <- function(x) { rownames(x) <- c(1e5, 7157, 2e6, 1, 672); colnames(x) <- 99998L + 1:6; x }
# As Bioconductor stored the assays before 3.10.
aged <- function(x) {
  fields <- new.env(); fields[[".->data"]] <- x@assays@data
  makeActiveBinding("data", as.function(alist(value = , NULL), globalenv()), fields)
  old <- asS4(structure(getClass("S4")@prototype, .xData = fields)); attr(old, "class") <- "ShallowSimpleListAssays"
  attr(x, "assays") <- old; x
}
dds <- DESeqDataSetFromMatrix(m, sheet, ~age)
eset <- ExpressionSet(m, AnnotatedDataFrame(sheet))
odd <- se
odd$run <- Rle(factor(c("b", "a"), c("b", "a")), c(2, 4)); odd$depth <- Rle(c(1.5, 3), c(3, 3))
odd$scaled <- matrix(1:6 / 2); odd$pc <- cbind(x = 1:6, y = 6:1); odd$qc <- DataFrame(reads = 11:16, kit = letters[1:6])
odd$dose <- factor(c(10, 2, 10, 2, NA, 1), c(2, 10, 1))
sparse <- as(m, "CsparseMatrix"); square <- sparse[, 1:5]; dimnames(square) <- list(letters[1:5], letters[1:5])
dense <- as(square, "denseMatrix"); unit <- triu(square, 1); unit@diag <- "U"; dense_unit <- tril(dense); dense_unit@diag <- "U"
twice <- new("dgTMatrix", i = c(0L, 0L, 1L), j = c(1L, 1L, 0L), x = c(1, 2, 5), Dim = c(2L, 2L))
entrez <- data.frame(m, row.names = c(100000L, 7157L, 3L, 1L, 672L))

objects <- list(
  renamed = renamed(se), mixed = mixed(se), numbered = numbered(se), unnamed = `rownames<-`(se, NULL),
  dds = mixed(dds), relevelled = `$<-`(dds, "age", relevel(dds$age, "old")),
  ranged = mixed(`rowRanges<-`(se, value = setNames(GRanges("1", IRanges(1:5, 9)), rownames(m)))),
  cells = mixed(SingleCellExperiment(list(counts = sparse), colData = sheet)),
  eset = mixed(eset), eset_numbered = numbered(eset),
  eset_sheet_renamed = `pData<-`(eset, `rownames<-`(sheet, LETTERS[1:6])),
  dge = mixed(DGEList(m, samples = sheet)), elist = mixed(new("EList", list(E = m, targets = sheet))),
  frame_assay = mixed(with_assay(as.data.frame(m))), dframe_assay = mixed(with_assay(DataFrame(m))),
  logical_assay = with_assay(m > 38), odd = odd[, 6:1],
  delayed = mixed(with_assay(DelayedArray(m))), delayed_sparse = mixed(with_assay(DelayedArray(sparse))),
  delayed_alone = t(renamed(cbind(DelayedArray(m)[, 4:6], DelayedArray(m)[, 1:2])))[c(3, 1, 5), ],
  matrix_numbered = numbered(m), entrez = entrez, entrez_subset = entrez[c(5, 1), ], automatic = data.frame(unname(m)),
  dgT = as(sparse, "TsparseMatrix"), dgT_twice = twice, dgR = as(sparse, "RsparseMatrix"), dge_dense = as(sparse, "denseMatrix"),
  dsC = forceSymmetric(square), dsT = as(forceSymmetric(square, "L"), "TsparseMatrix"), dtC = tril(square), dtC_unit = unit,
  dsy = forceSymmetric(dense), dsp = pack(forceSymmetric(dense, "L")), dtp = pack(triu(dense)), dtr_unit = dense_unit,
  lgC = sparse > 38, ngC = as(sparse, "nMatrix"), lge = dense > 38, ddi = Diagonal(x = 1:3 / 2), ddi_unit = Diagonal(3),
  permutation = as(c(2L, 3L, 1L), "pMatrix")
)
shown <- c(objects, list(aged = mixed(dds)))
objects$aged <- aged(shown$aged)
saveRDS(objects, "changed.rds", compress = "xz")

view <- function(name, x) {
  is_se <- is(x, "SummarizedExperiment"); is_eset <- is(x, "ExpressionSet"); is_list <- is(x, "DGEList") || is(x, "EList")
  values <- if (is_se) assay(x) else if (is_eset) exprs(x) else x
  samples <- if (is_se) as.data.frame(colData(x)) else if (is_eset) pData(x) else if (is_list) c(x$samples, x$targets)
  line <- function(part, cells) paste(c(name, part, cells), collapse = "\t")
  c(
    line("rownames", if (is_eset) featureNames(x) else rownames(x)),
    line("colnames", if (is_eset) sampleNames(x) else colnames(x)),
    line("values", as.numeric(as.matrix(values))), line("sparse", is(values, "sparseMatrix") || (is(values, "DelayedArray") && is_sparse(values))),
    unlist(lapply(names(samples), function(own) c(
      line(paste("column", own), as.character(samples[[own]])),
      if (is.factor(samples[[own]])) line(paste("levels", own), levels(samples[[own]]))
    )))
  )
}
writeLines(unlist(Map(view, names(shown), shown)), "changed.tsv")

# Sizes and lengths, in objects that were changed afterwards.
stored <- readRDS("normalised.rds")
shuffled <- function(x) renamed(x)[130:11, c(6, 2, 3, 1, 5)]
factors <- shuffled(stored$lengths_controls); sized <- shuffled(stored$controls)
thin <- factors
for (name in assayNames(thin)) thin@assays@data[[name]] <- as(assay(thin, name), "CsparseMatrix")
saveRDS(list(sized = sized, sized_aged = aged(sized), factors = factors, factors_aged = aged(factors), factors_sparse = thin),
        "changed_sizes.rds", compress = "xz")
write.csv(signif(rbind(counts(sized, normalized = TRUE)[1, , drop = FALSE], counts(factors, normalized = TRUE)["G045", , drop = FALSE]), 7),
          "changed_sizes.csv")

# Objects that are not one matrix under its names, and sheets.
saveRDS(list(
  filtered = data.frame(X = rownames(m), m, row.names = NULL)[c(2, 4), ],
  with_ids = data.frame(gene_id = c(1e5, 7157, 2e6, 1, 672), m, row.names = NULL)[c(3, 1), ],
  computed = with_assay(log1p(DelayedArray(m))), disordered = `pData<-`(eset, sheet[6:1, , drop = FALSE])
), "unusual.rds", compress = "xz")
saveRDS(data.frame(age = sheet$age, dose = factor(c(10, 2, 1), c(2, 10, 1)), row.names = 99998L + 1:6)[6:1, ], "sheet.rds")

space <- new.env()
for (at in 1:1100) space[[paste0("x", at)]] <- at
space$se <- se; space$bytes <- as.raw(0:255); space$complex <- 1i; space$long <- 1:1e9; space$builtin <- sum
space$compiled <- compiler::cmpfun(eval(str2lang("function(x, ...) { f <- function(y) y ~ x; for (i in x) if (i) f(i)(...) }")))
space$from_base <- Negate; space$package <- as.environment("package:stats"); space$text <- "a b?\\\n"
space$call <- str2lang(paste(rep("a", 1500), collapse = "+")); space$pointer <- new("externalptr")
delayedAssign("later", stop("evaluated"), assign.env = space)
for (ascii in c(FALSE, TRUE)) save(list = ls(space), envir = space, eval.promises = FALSE, ascii = ascii, compress = "xz",
                                   file = if (ascii) "workspace_ascii.rda" else "workspace.rda")

# Small files that expand.
table_of <- function(columns, n) structure(columns, names = paste0("c", seq_along(columns)), class = "data.frame", row.names = c(NA, -n))
saveRDS(table_of(lapply(1:20, function(at) as.character(1:1e6)), 1000000L), "expands_texts.rds")
saveRDS(table_of(lapply(1:500, function(at) 1:1e6), 1000000L), "expands_sequences.rds")
saveRDS(new("dgCMatrix", Dim = c(2000000000L, 4L), p = integer(5)), "expands_rows.rds")
saveRDS(new("dgTMatrix", Dim = c(200000L, 200000L)), "expands_cells.rds")
saveRDS(DataFrame(a = Rle(1, 2e9), b = Rle(2, 2e9)), "expands_runs.rds")
saveRDS(DelayedArray(m)[rep(1L, 11000), rep(1L, 11000)], "expands_subset.rds")
