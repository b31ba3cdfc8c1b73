# Fits the models of cases.py, which runs this script, with mgcv and lme4.
suppressMessages({library(mgcv); library(splines); library(jsonlite)})
paths <- commandArgs(trailingOnly = TRUE)
jobs <- fromJSON(file.path(paths[1], "jobs.json"))
if (length(jobs$mixed)) suppressMessages(library(lme4))
table_of <- function(name) read.csv(file.path(paths[1], paste0(name, ".csv")), stringsAsFactors = TRUE)

one_gam <- function(job, name) {
  data <- table_of(name)
  family <- switch(job$family, nb = nb(theta = job$theta), poisson = poisson(), binomial = binomial())
  # By default gam stops a little short of its optimum.
  control <- gam.control(newton = list(conv.tol = 1e-8))
  data$pi <- pi  # or predict() looks for it among the columns
  data$prior <- if (is.null(job$weights)) 1 else data[[job$weights]]
  fit <- gam(
    as.formula(job$formula), family, data, weights = prior, method = "REML", select = job$select, knots = job$knots,
    control = control, in.out = if (length(job$start)) list(sp = job$start, scale = 1)
  )
  p_values <- summary(fit)$s.table[, "p-value"]
  linear <- seq_len(fit$nsdf)
  shown <- data[jobs$rows, ]
  link <- predict(fit, shown, se.fit = TRUE)
  terms <- predict(fit, shown, type = "terms", se.fit = TRUE)
  smooths <- Map(function(smooth, p_value) list(
    term = smooth$label, p_value = p_value, edf = sum(fit$edf[smooth$first.para:smooth$last.para]),
    effect = terms$fit[, smooth$label], se = terms$se.fit[, smooth$label]
  ), fit$smooth, p_values)
  list(
    terms = I(names(coef(fit))[linear]), estimate = I(coef(fit)[linear]), se = I(sqrt(diag(fit$Vp))[linear]),
    theta = if (job$family == "nb") fit$family$getTheta(TRUE) else NA, edf_total = sum(fit$edf), aic = AIC(fit),
    loglik = as.numeric(logLik(fit)), reml = as.numeric(fit$gcv.ubre), explained = summary(fit, re.test = FALSE)$dev.expl,
    link = as.numeric(link$fit), link_se = as.numeric(link$se.fit), smooths = smooths,
    residuals = sapply(c("deviance", "pearson", "response"), function(kind) residuals(fit, kind)[jobs$rows], simplify = FALSE)
  )
}

one_mixed <- function(job, name) {
  data <- table_of(name)
  formula <- as.formula(paste("cbind(sought, febrile - sought) ~", job$terms))
  fit <- glmer(formula, data, binomial, nAGQ = job$points, control = glmerControl(optimizer = "bobyqa"))
  groups <- head(as.data.frame(ranef(fit, condVar = TRUE)), 5)
  saturated <- sum(dbinom(data$sought, data$febrile, data$sought / data$febrile, log = TRUE))
  list(
    estimate = I(fixef(fit)), covariance = as.matrix(vcov(fit)), sd = unname(getME(fit, "theta")),
    loglik = as.numeric(logLik(fit)) + saturated, modes = groups$condval, mode_sds = groups$condsd
  )
}

results <- c(Map(one_gam, jobs$gams, names(jobs$gams)), Map(one_mixed, jobs$mixed, names(jobs$mixed)))
results$versions <- sapply(c("mgcv", if (length(jobs$mixed)) "lme4"), function(name) format(packageVersion(name)), simplify = FALSE)
lines <- sapply(results, toJSON, auto_unbox = TRUE, digits = I(8), na = "null")
writeLines(c("{", paste0('"', names(results), '": ', lines, collapse = ",\n"), "}"), paths[2])
