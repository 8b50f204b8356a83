# Makes the files beside this script, from made-up data. Run it in this folder: Rscript make.R
trial <- data.frame(
  arm = factor(c("placebo", "low", "high", "placebo", "low", NA), c("placebo", "low", "high")),
  pain = ordered(c("ouch", "fine", "agony", "fine", NA, "ouch"), c("fine", "ouch", "agony")),
  town = c("Z\u00fcrich", "NA", NA, iconv("Gen\u00e8ve", "UTF-8", "latin1"), "NA", "Z\u00fcrich"),
  cured = c(TRUE, FALSE, NA, TRUE, TRUE, FALSE),
  visits = c(1L, NA, 3L, 1L, 2L, 2L),
  weight = c(61.5, NA, 80, NaN, 72.25, 90),
  dose = factor(c(10, 200, 30, 10, 30, 10)),
  id = 1:6,
  code = as.character(c(7L, NA, 7L, 8L, 8L, 7L)),
  seen = as.Date(c("2024-02-29", NA, "1969-12-31", "2024-01-01", "2024-01-01", "2024-01-02")),
  at = as.POSIXct("2024-06-30 23:30", tz = "America/New_York") + c(0, NA, 3600, 0, 0, 0),
  stay = as.difftime(c(1, 1.5, NA, 2, 2, 2), units = "days")
)
for (compress in c("gzip", "bzip2", "xz")) saveRDS(trial, paste0(compress, ".rds"), compress = compress)
saveRDS(trial, "plain.rds", compress = FALSE)
saveRDS(trial, "ascii.rds", ascii = TRUE)
saveRDS(trial, "version2.rds", version = 2)
save(trial, file = "xz.RData", compress = "xz")

# Tibbles, data.tables and haven's columns are made by giving their attributes, so that only R is needed.
tibble <- structure(trial[1:2], class = c("tbl_df", "tbl", "data.frame"))
tibble$sex <- structure(
  c(2, 1, 9, 1, 2, 2), labels = c(Woman = 1, Man = 2, Refused = 9), na_values = 9,
  label = "Sex at birth", class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
tibble$broken_down <- as.POSIXlt(trial$at)
tibble$lists <- I(as.list(1:6))
tibble$scaled <- scale(1:6)
tibble$pairs <- matrix(1:12, 6)
saveRDS(tibble, "tibble.rds")
saveRDS(
  structure(trial[1:2], class = c("data.table", "data.frame"), .internal.selfref = new("externalptr")),
  "data_table.rds"
)

counts <- as.table(array(1:12, c(2, 3, 2), list(
  smokes = c("yes", "no"), town = c("York", "Bath", "Hull"), shift = c("night", "day")
)))
crossed <- xtabs(Freq ~ smokes + town, as.data.frame(counts))
flat <- ftable(counts, row.vars = 1:2)
unnamed <- table(trial$arm, trial$cured, useNA = "ifany")
grid <- unclass(crossed)
wide <- as.data.frame.matrix(crossed)
margins <- addmargins(crossed)
shares <- prop.table(crossed, 1)
model <- lm(weight ~ id, trial)
helper <- function(x) x + 1
save(trial, counts, crossed, flat, unnamed, grid, wide, margins, shares, model, helper, file = "several.RData")
save(model, trial, helper, file = "one.RData")
saveRDS(list(first = trial, second = crossed), "list.rds")
saveRDS(1:3, "vector.rds")
saveRDS(data.frame(
  grade = factor(c(3, 10, 1, 3, 3, 1), c(10, 3, 1)),
  kids = factor(c("0", "many", "1", "2", "0", "1"), c("0", "1", "2", "many"))
), "factors.rds")
# As R wrote text on Windows before it recorded the encoding.
saveRDS(data.frame(town = c(rawToChar(as.raw(c(0x4b, 0xf6, 0x6c, 0x6e))), "Bonn"), side = c("left", "right")), "windows.rds", version = 2)
