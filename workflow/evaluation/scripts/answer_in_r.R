# Run one R package on every table of a task. evaluation/rivals/answers.py describes the files.

log <- file(snakemake@log[[1]], "w")
sink(log)
sink(log, type = "message")

# Python lists the pairs i < j row by row, which for a symmetric matrix is R's lower triangle.
pairs_of <- function(weights) as.matrix(weights)[lower.tri(weights)]

genenet <- function(X) {
  partial <- GeneNet::ggm.estimate.pcor(X, verbose = FALSE)
  tests <- GeneNet::network.test.edges(partial, plot = FALSE, verbose = FALSE)
  kept <- GeneNet::extract.network(tests, verbose = FALSE)
  weights <- matrix(0, ncol(X), ncol(X))
  weights[cbind(kept$node1, kept$node2)] <- kept$pcor
  rbind(pairs_of(weights + t(weights)), pairs_of(unclass(partial)))
}

# Hidden variables are commonly met by removing principal components first.
genenet_grid <- function(X) {
  parts <- svd(X)
  t(sapply(seq_len(min(6, ncol(X) %/% 3)), function(count) {
    leading <- seq_len(count)
    rest <- X - parts$u[, leading, drop = FALSE] %*% (parts$d * t(parts$v))[leading, , drop = FALSE]
    pairs_of(unclass(GeneNet::ggm.estimate.pcor(rest, verbose = FALSE)))
  }))
}

ebicglasso <- function(X) {
  weights <- pairs_of(qgraph::EBICglasso(cor(X), nrow(X), verbose = FALSE))
  rbind(weights, weights)
}

ebicglasso_grid <- function(X) {
  path <- qgraph::EBICglasso(cor(X), nrow(X), nlambda = 25, returnAllResults = TRUE,
                             checkPD = FALSE, verbose = FALSE)
  t(apply(path$results$wi, 3, function(precision) pairs_of(qgraph::wi2net(precision))))
}

stars <- function(X) {
  chosen <- huge::huge.select(huge::huge(X, verbose = FALSE), "stars", verbose = FALSE)
  slopes <- abs(chosen$beta[[chosen$opt.index]])
  # The share of the subsamples that have an edge orders the pairs, and its slopes break the ties.
  order <- pairs_of(chosen$merge[[chosen$opt.index]]) + pairs_of(slopes + Matrix::t(slopes)) / 1000
  rbind(pairs_of(chosen$refit), order)
}

stars_grid <- function(X) {
  path <- huge::huge(X, nlambda = 25, lambda.min.ratio = 0.01, verbose = FALSE)
  t(sapply(path$beta, function(slopes) pairs_of(abs(slopes) + Matrix::t(abs(slopes)))))
}

wgcna <- function(X) {
  suppressMessages(library(WGCNA))  # It needs its own cor() to be attached.
  rbind(blockwiseModules(X, numericLabels = TRUE)$colors)
}

wgcna_grid <- function(X) {
  rows <- NULL
  for (type in c("unsigned", "signed")) for (power in c(1, 2, 3, 6, 12)) {
    apart <- 1 - WGCNA::TOMsimilarity(WGCNA::adjacency(X, type = type, power = power), verbose = 0)
    tree <- hclust(as.dist(apart), "average")
    for (size in c(3, 5, 10, 20)) for (depth in c(2, 4)) {
      rows <- rbind(rows, dynamicTreeCut::cutreeDynamic(
        tree, distM = apart, minClusterSize = size, deepSplit = depth, verbose = 0
      ))
    }
  }
  rows
}

processor_seconds <- function(pid) {
  clock <- system2("ps", c("-o", "time=", "-p", pid), stdout = TRUE)
  parts <- rev(as.numeric(unlist(strsplit(trimws(clock), ":"))))
  sum(parts * 60^(seq_along(parts) - 1))
}

# Run in a forked process, so that a call can be stopped even inside compiled code. The limit is on
# processor time, so that other jobs on the machine cost a tool nothing.
timed <- function(answer, X) {
  job <- parallel::mcparallel({
    set.seed(snakemake@params$seed)
    used <- system.time(rows <- answer(X), gcFirst = FALSE)
    list(status = "done", seconds = sum(used[1:2]), rows = rows)
  })
  repeat {
    ended <- parallel::mccollect(job, wait = FALSE, timeout = 1)
    if (!is.null(ended) || processor_seconds(job$pid) >= snakemake@params$time_limit) break
  }
  run <- ended[[1]]
  if (is.null(run)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
    return(list(status = "no_answer", seconds = NA))
  }
  if (inherits(run, "try-error")) {
    message(run)
    return(list(status = "failed", seconds = NA))
  }
  run
}

tool <- snakemake@wildcards$tool
package <- snakemake@params$package
folder <- snakemake@output$folder
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
invisible(loadNamespace(package))
# Some of these packages collect garbage by hand in every step, which would be most of their time.
unlockBinding("gc", baseenv())
assign("gc", function(...) matrix(0, 2, 6), baseenv())
# A first call loads the code that the tool needs, off the clock.
invisible(try(get(tool)(matrix(rnorm(2000), 50))))

runs <- NULL
for (path in list.files(snakemake@input$problems, "\\.csv$", full.names = TRUE)) {
  name <- tools::file_path_sans_ext(basename(path))
  X <- as.matrix(read.csv(path, header = FALSE))
  found <- list(default = timed(get(tool), X))
  if (!endsWith(name, "part")) found$grid <- timed(get(paste0(tool, "_grid")), X)
  for (step in names(found)) if (!is.null(found[[step]]$rows)) {
    write.table(signif(found[[step]]$rows, 8), file.path(folder, paste0(name, "_", step, ".csv")),
                sep = ",", row.names = FALSE, col.names = FALSE)
  }
  runs <- rbind(runs, data.frame(name, found$default[c("status", "seconds")],
                                 version = as.character(packageVersion(package))))
}
write.csv(runs, file.path(folder, "runs.csv"), row.names = FALSE)
