# The models of test_gam_shocks.py, with each shock built by hand and given to mgcv as penalised columns.
# `python tests/test_gam_shocks.py` runs this.
suppressMessages({library(mgcv); library(jsonlite)})
paths <- commandArgs(trailingOnly = TRUE)
data <- read.csv(paths[1], stringsAsFactors = TRUE)

by_year <- function(columns, carry) {
  years <- sort(unique(data$year))
  in_time <- t(chol(carry^abs(outer(years, years, "-"))))[match(data$year, years), ]
  tensor.prod.model.matrix(list(columns, in_time))
}
places <- unique(data[c("village", "lon", "lat")])
lon <- places$lon * pi / 180
lat <- places$lat * pi / 180
distance <- sqrt(3) * as.matrix(dist(6371 * cbind(cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)))) / 40
spectrum <- eigen((1 + distance) * exp(-distance))
spatial <- (spectrum$vectors[, 1:8] %*% diag(sqrt(spectrum$values[1:8])))[match(data$village, places$village), ]

one_model <- function(carry) {
  shocks <- list(
    field = by_year(spatial, carry),
    district = by_year(model.matrix(~ region - 1, data), carry),
    own = by_year(model.matrix(~ village - 1, data), carry)
  )
  fit <- gam(
    cases ~ loss + field + district + own + s(rain) + s(village, bs = "re") + offset(log(people)), nb(), c(data, shocks),
    method = "REML", select = TRUE, paraPen = lapply(shocks, function(columns) list(diag(ncol(columns)))),
    control = gam.control(newton = list(conv.tol = 1e-8))
  )
  link <- predict(fit, se.fit = TRUE)
  list(
    estimate = coef(fit)[["loss"]], se = sqrt(fit$Vp[2, 2]), theta = fit$family$getTheta(TRUE), aic = AIC(fit),
    reml = as.numeric(fit$gcv.ubre), edf_total = sum(fit$edf), sd = unname(1 / sqrt(fit$sp[1:3])),
    link = as.numeric(link$fit[1:5 * 100]), link_se = as.numeric(link$se.fit[1:5 * 100])
  )
}
write_json(list("0" = one_model(0), "0.6" = one_model(0.6)), paths[2], auto_unbox = TRUE, digits = I(8))
