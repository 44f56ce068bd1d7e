# Rscript glasso.R FOLDER SIZE PENALTY TOLERANCE: reads S.bin, writes K.bin, prints the best time.
library(glasso)
args <- commandArgs(trailingOnly = TRUE)
size <- as.integer(args[2])
S <- matrix(readBin(file.path(args[1], "S.bin"), "double", size^2), size)
best <- Inf
for (i in 1:5) {
  start <- Sys.time()
  fit <- glasso(S, as.numeric(args[3]), thr = as.numeric(args[4]))
  best <- min(best, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(as.vector(fit$wi), file.path(args[1], "K.bin"))
cat(best)
