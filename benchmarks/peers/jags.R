# Usage: Rscript jags.R MODEL FOLDER SWEEPS
# Runs two chains on FOLDER/data.R, writes their draws there, and prints the CPU time after burn-in.
suppressMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[2]
sweeps <- as.integer(arguments[3])

starts <- lapply(1:2, function(chain) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = chain))
model <- jags.model(arguments[1], dget(file.path(folder, "data.R")), starts, n.chains = 2,
                    n.adapt = sweeps %/% 10, quiet = TRUE)
update(model, sweeps %/% 10, progress.bar = "none")
wanted <- "^(precision|eta|intercept)$|_(baseline|intercept|slope|quadratic|loading)$"
kept <- grep(wanted, variable.names(model), value = TRUE)
used <- system.time(draws <- coda.samples(model, kept, sweeps, progress.bar = "none"))
write.csv(as.matrix(draws), file.path(folder, "draws.csv"), row.names = FALSE)
cat(used[["user.self"]] + used[["sys.self"]], format(jags.version()))
