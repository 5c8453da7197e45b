# Tune glmnet's elastic net on the files in a folder, and write its intercepts and coefficients.
#   Rscript glmnet.R FOLDER FAMILY
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
family <- arguments[2]
read <- function(name) as.matrix(read.table(name, na.strings = "nan"))
G <- if (file.exists("G.mtx")) as(Matrix::readMM("G.mtx"), "CsparseMatrix") else read("G.txt")
Y <- read("Y.txt")
offset <- if (file.exists("offset.txt")) read("offset.txt")[, 1]
set.seed(0)

tuned <- function(rows, y) {
  fit <- cv.glmnet(G[rows, ], y, family = family, alpha = 0.5, nfolds = 5, nlambda = 30,
                   offset = offset[rows], standardize = FALSE)
  coef(fit, s = "lambda.min")
}

# A target that is too rare for the folds gets its constant.
one_target <- function(y) {
  rows <- which(!is.na(y))
  tryCatch(as.numeric(tuned(rows, y[rows])), error = function(e) {
    exposure <- if (is.null(offset)) length(rows) else sum(exp(offset[rows]))
    constant <- switch(family, gaussian = sum(y[rows]) / max(length(rows), 1),
                       binomial = qlogis((sum(y[rows]) + 0.5) / (length(rows) + 1)),
                       poisson = log((sum(y[rows]) + 0.5) / exposure))
    c(constant, numeric(ncol(G)))
  })
}

coefficients <- if (family == "mgaussian") {
  sapply(tuned(seq_len(nrow(G)), Y), as.numeric)
} else {
  apply(Y, 2, one_target)
}
write.table(coefficients, "coefficients.txt", row.names = FALSE, col.names = FALSE)
