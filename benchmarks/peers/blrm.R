# Usage: Rscript blrm.R MODEL DATA
# Fits the model after each cohort of each trial in DATA. For each fit it prints the CPU time, then
# every dose's probability of overdosing. The last line is the version of JAGS.
suppressMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
given <- dget(arguments[2])
prior <- list(prior_mean = given$mean, prior_covariance = matrix(given$covariance, 2))

overdosing <- function(counts, seed) {
  tried <- counts$patients > 0
  data <- c(prior, lapply(c(counts, given["log_dose"]), function(values) values[tried]))
  start <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
  model <- jags.model(arguments[1], data, start, n.adapt = 0, quiet = TRUE)
  adapt(model, given$burn_in, end.adaptation = TRUE, progress.bar = "none")
  theta <- jags.samples(model, "theta", given$thin * given$draws, thin = given$thin,
                        progress.bar = "none")$theta[, , 1]
  colMeans(theta[1, ] + outer(exp(theta[2, ]), c(given$log_dose)) > qlogis(given$cut))
}

for (k in seq_along(given$fits)) {
  used <- system.time(over <- overdosing(given$fits[[k]], k), gcFirst = FALSE)
  cat(used[["user.self"]] + used[["sys.self"]], over, "\n")
}
cat(format(jags.version()), "\n")
