# Write one small invented object of each class into the working directory. The files beside this
# script come from it, so that the tests need no R. Those of Seurat 5 need that version.
counts <- outer(1:12, 1:5, function(i, j) (7 * i * i + 11 * j * i + j) %% 23)
dimnames(counts) <- list(paste0("s", 1:12), paste0("g", 1:5))
genes <- t(counts)
samples <- data.frame(arm = factor(c("a", "b")), age = 21:32, row.names = rownames(counts))
about <- data.frame(kind = c("x", "y", "x", "y", "z"), row.names = rownames(genes))
keep <- function(name, x) saveRDS(x, paste0(name, ".rds"), compress = "xz")
suppressMessages(library(Matrix))
suppressMessages(library(SeuratObject))

sparse <- as(genes, "CsparseMatrix")
seurat <- CreateSeuratObject(sparse, meta.data = samples)
seurat[["RNA"]] <- AddMetaData(seurat[["RNA"]], about)
if (packageVersion("SeuratObject") >= "5") {
  LayerData(seurat, "data") <- log1p(sparse)
  keep("seurat5", seurat)
  seurat[["RNA"]] <- split(seurat[["RNA"]], seurat$arm)
  keep("seurat5_split", seurat)
  quit()
}
keep("seurat", SetAssayData(seurat, "data", log1p(sparse)))

suppressMessages({
  library(phyloseq)
  library(SingleCellExperiment)
})
sequences <- Biostrings::DNAStringSet(setNames(rep("ACGT", 5), rownames(genes)))
taxa <- tax_table(as.matrix(about))
keep("phyloseq", phyloseq(otu_table(genes, TRUE), sample_data(samples), taxa, sequences))
keep("phyloseq_turned", phyloseq(otu_table(counts, FALSE), sample_data(samples), taxa))
keep("summarized", SummarizedExperiment(list(genes), colData = samples, rowData = about))
layers <- list(logcounts = log1p(genes), counts = sparse)
keep("single_cell", SingleCellExperiment(layers, colData = samples, rowData = about))
frames <- lapply(list(samples, about), AnnotatedDataFrame)
keep("expression_set", list(GSE1 = ExpressionSet(genes, frames[[1]], frames[[2]])))
keep("edger", edgeR::DGEList(genes, samples = samples, genes = about))

square <- crossprod(counts)
upper <- square * upper.tri(square, diag = TRUE)
unit <- upper
diag(unit) <- 1
matrices <- list(
  by_rows = as(counts, "RsparseMatrix"), triplets = as(counts, "TsparseMatrix"),
  dense = Matrix(counts, sparse = FALSE), pattern = as(counts > 9, "nsparseMatrix"),
  symmetric = Matrix(square, sparse = TRUE), lower = t(Matrix(square, sparse = TRUE)),
  packed = pack(Matrix(square)), packed_lower = t(pack(Matrix(square))),
  triangular = Matrix(upper, sparse = FALSE), unit = diagN2U(Matrix(unit, sparse = TRUE)),
  table = as.table(counts)
)
keep("matrices", matrices)

days <- as.Date("2024-02-25") + 0:11
keep("series", list(
  ts = ts(counts, start = c(2023, 11), frequency = 12), xts = xts::xts(counts, days),
  zoo = zoo::zoo(counts, days), dates = data.frame(day = days, counts, row.names = NULL),
  times = data.frame(
    time = as.POSIXct("2024-02-25 09:30", "Asia/Tokyo") + 60 * 0:11, counts, row.names = NULL
  )
))
keep("repeated", setNames(data.frame(counts), c("g1", "g1", "g3", "g4", "g5")))
keep("nested", data.frame(g1 = counts[, 1], more = I(counts[, -1])))

options(keep.source = TRUE)
code <- parse(text = "function(x) { f <- function(y) { y }; if (x) f(x) else f(x) }")
helper <- compiler::cmpfun(eval(code))
borrowed <- base::paste
bytes <- as.raw(1:3)
save(helper, borrowed, bytes, counts, file = "session.RData", compress = "xz")
save(borrowed, bytes, counts, file = "session_ascii.RData", ascii = TRUE, compress = "xz")
keep("one_part", setClass("Study", representation(values = "matrix"))(values = counts))
keep("no_table", dist(counts))

# Frames of other packages. Their files are written only where those are installed.
if (requireNamespace("haven", quietly = TRUE)) {
  answers <- c(Never = 1, Sometimes = 2, Often = 3, Refused = 7)
  saveRDS(data.frame(
    a = haven::labelled_spss(rep(c(1, 2, 3, 9), 5), answers, na_values = 9, label = "How often?"),
    b = haven::labelled_spss(rep(c(3, 1, 7, 2, -5), 4), answers, na_range = c(-9, -1)),
    c = factor(rep(c("0", "1", "2", ">2"), each = 5)),
    when = as.Date("2020-01-01") + c(Inf, 1:19)
  ), "haven.rds")
}
if (requireNamespace("arrow", quietly = TRUE)) {
  frame <- data.frame(id = paste0("s", 1:6), a = sqrt(1:6), b = c(3L, 1L, 4L, 1L, 5L, 9L))
  saveRDS(as.data.frame(arrow::arrow_table(frame)), "arrow.rds")
}
saveRDS(matrix(sqrt(1:9), 3, dimnames = list(as.character(99999:100001), c("a", "b", "c"))), "round.rds")
