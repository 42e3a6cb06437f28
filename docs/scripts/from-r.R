library(reticulate)
dosefind <- import("dosefind", convert = FALSE)

# A pandas data frame as an R one.
as_table <- function(frame) {
  columns <- py_to_r(frame$to_dict("list"))
  as_vector <- function(values) unlist(lapply(values, function(x) if (is.null(x)) NA else x))
  as.data.frame(lapply(columns, as_vector))
}

study <- dosefind$load_study(list(
  sample_sizes = 24L,
  safeguards = "standard",
  trial = list(
    doses = c(10, 20, 40, 80),
    dose_unit = "mg",
    time_unit = "day",
    windows = list(dlt = 28),
    limits = list(dlt = 0.25),
    accrual = list(mean_gap = 10)
  ),
  scenarios = list(
    middle = list(dlt = c(0.05, 0.12, 0.25, 0.45)),
    toxic = list(dlt = c(0.45, 0.55, 0.65, 0.75))
  ),
  designs = list(boin = list(method = "boin"), crm = list(method = "tite-crm"))
))

tables <- dosefind$simulate(study, trials = 500, cores = 2)
print(tables)
pcs <- as_table(tables$get("pcs"))
print(pcs[, c("scenario", "design", "pcs_pct", "pcs_pct_se")])
invisible(tables$plot("selection")$savefig("selection.png", dpi = 150))

patients <- data.frame(
  patient = c("A", "B", "C", "D", "E", "F"),
  dose = c(10, 10, 10, 20, 20, 20),
  follow_up = c(28, 28, 28, 28, 20, 9),
  dlt_time = c(NA, NA, NA, NA, 20, NA)
)
fit <- dosefind$recommend(study, "crm", patients)
print(fit)
decision <- py_to_r(fit$to_dict())
estimates <- as_table(fit$to_frame())

selected <- dosefind$recommend(study, "boin", "1NNN 2NNN 3NTN 3NNN", final = TRUE)
cat("Selected level:", py_to_r(selected$next_dose), "\n")
