# Writes the samples that only R can write. Run it in this folder: Rscript write.R
library(xts)
days <- as.Date("2020-01-13") + 0:2
values <- cbind(A = c(1.5, 2.5, 4.5), B = c(NA, 3.5, -1))
frame <- data.frame(date = days, values)
long <- data.frame(date = rep(days, 2), ticker = factor(rep(c("A", "B"), each = 3)), ret = c(values))
named <- values
rownames(named) <- format(days)

saveRDS(frame, "frame.rds")
saveRDS(long, "long.rds", compress = "xz")
saveRDS(named, "matrix.rds", compress = FALSE)
saveRDS(as.data.frame(named), "row_names.rds", ascii = TRUE)
saveRDS(zoo(values, days), "zoo.rds", version = 2)
saveRDS(xts(values, days), "xts.rds")
saveRDS(xts(values, as.POSIXct(format(days), tz = "Asia/Tokyo")), "xts_tokyo.rds")
saveRDS(ts(values, start = c(2019, 12), frequency = 12), "ts_months.rds")
saveRDS(zoo(values, as.yearqtr(2019.75 + 0:2 / 4)), "zoo_quarters.rds")
saveRDS(xts(values, as.yearmon(2019 + 11:13 / 12)), "xts_months.rds")
saveRDS(list(A = xts(cbind(A.Open = 1, A.Close = values[, 1]), days),
             B = xts(cbind(B.Open = 1, B.Close = values[-1, 2]), days[-1])), "list_of_xts.rds")
saveRDS(data.frame(t = 1:1000000), "sequence.rds")
title <- "Prices"
scale <- function(x) 2 * x
save(title, scale, frame, file = "frame.RData")
save(days, values, file = "parts.RData")
haven::write_sas(frame, "frame.sas7bdat")

# Local times, which R saves without their zone.
local <- function(zone, times) {
  Sys.setenv(TZ = zone)
  data.frame(date = as.POSIXct(times), values)
}
saveRDS(local("Europe/Berlin", format(days)), "midnights_berlin.rds")
saveRDS(local("Pacific/Auckland", format(days)), "midnights_auckland.rds")
saveRDS(local("America/Chicago", format(days)), "midnights_chicago.rds")
saveRDS(local("America/New_York", paste(as.Date("2020-01-10") + 7 * 0:2, "16:00")), "friday_closes.rds")
saveRDS(data.frame(values, row.names = 1991:1993), "years_as_row_names.rds")
saveRDS(rbind(frame[1, ], frame)[-1, ], "subset.rds")
set.seed(1)
residuals <- rnorm(50)
blob <- structure(as.raw(0:200), class = "key")
nested <- list(bytes = charToRaw("text"))
save(.Random.seed, residuals, blob, nested, named, file = "workspace.RData")
save(blob, nested, named, file = "workspace_ascii.RData", ascii = TRUE)
