# Rscript influenza.R INFLUENZA.csv influenza.json
# From its default start, gam stops where the penalty on the linear part of s(t) is so large that the criterion is
# flat, though still falling. Restarted with that one penalty lowered, it reaches the optimum.
suppressMessages({library(mgcv); library(jsonlite)})
paths <- commandArgs(trailingOnly = TRUE)
data <- read.csv(paths[1], stringsAsFactors = TRUE)
formula <- cases ~ log_population + s(t, k = 20) + s(x, y) + s(district, bs = "re") + offset(log(population))
first <- gam(formula, nb(), data, method = "REML", select = TRUE)
fit <- gam(formula, nb(), data, method = "REML", select = TRUE, in.out = list(sp = replace(first$sp, 2, 0.01), scale = 1))
edf <- lapply(fit$smooth, function(smooth) sum(fit$edf[smooth$first.para:smooth$last.para]))
write_json(list(
  coef = coef(fit)[[2]], se = sqrt(fit$Vp[2, 2]), theta = fit$family$getTheta(TRUE), edf_total = sum(fit$edf),
  aic = AIC(fit), loglik = as.numeric(logLik(fit)), edf = setNames(edf, sapply(fit$smooth, `[[`, "label")),
  reml = fit$gcv.ubre[[1]], default_start_reml = first$gcv.ubre[[1]]
), paths[2], auto_unbox = TRUE, digits = I(9), pretty = TRUE)
