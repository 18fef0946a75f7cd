# Rscript actuar.R SEVERITY RESULT POINTS FAMILY PARAMETER...: Panjer's recursion on raw doubles. Prints its times.
suppressMessages(library(actuar))
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) == 0) {
  cat(format(packageVersion("actuar")))
  quit()
}
severity <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
points <- as.integer(arguments[3])
p <- as.numeric(arguments[-(1:4)])
count <- switch(arguments[4],
  poisson = list(model.freq = "poisson", lambda = p[1]),
  binomial = list(model.freq = "binomial", size = p[1], prob = p[2]),
  negbin = list(model.freq = "negative binomial", size = p[1], prob = p[2])
)
# With a negative tolerance it goes on to the last point, however near 1 the cdf has come.
options <- list("recursive", model.sev = severity, tol = -1, maxit = points - 1)
cat("ready\n")
flush(stdout())
took <- system.time(cdf <- suppressWarnings(do.call(aggregateDist, c(options, count))))
writeBin(get("fs", environment(cdf)), arguments[2])
cat(took[["elapsed"]], took[["user.self"]] + took[["sys.self"]])
