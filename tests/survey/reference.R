# Writes reference.json with R's survey package: Rscript tests/survey/reference.R
suppressMessages(library(survey))
rows <- read.csv("examples/nhanes.csv")
for (name in c("high_cholesterol", "race", "age", "sex")) rows[[name]] <- factor(rows[[name]])
rows$one <- 1
rows$site <- paste(rows$stratum, rows$psu)
full <- function(data = rows) {
  svydesign(~psu, strata = ~stratum, weights = ~weight, nest = TRUE, data = data)
}
known <- function(design) subset(design, !is.na(high_cholesterol))

# The shares of every cell, named x1, x2... in row-major order, and expressions for sums of them.
cell_shares <- function(design, columns) {
  grid <- rev(expand.grid(rev(lapply(rows[columns], levels))))
  key <- function(data) match(do.call(paste, data[columns]), do.call(paste, grid))
  design$variables$x <- factor(key(design$variables), seq_len(nrow(grid)))
  sum_of <- function(cell, kept) {
    same <- Reduce(`&`, lapply(kept, function(name) grid[[name]] == grid[[name]][cell]))
    paste0("(", paste0("x", which(same), collapse = "+"), ")")
  }
  means <- svymean(~x, design)
  each <- function(text) {
    found <- lapply(seq_len(nrow(grid)), function(cell) svycontrast(means, str2lang(text(cell))))
    list(value = sapply(found, coef), se = sapply(found, SE))
  }
  list(sum_of = sum_of, each = each)
}

two_way <- function(design, a = "race", b = "high_cholesterol") {
  test <- svychisq(reformulate(c(a, b)), design)
  s <- cell_shares(design, c(a, b))
  list(
    rows = nrow(design), design_df = degf(design),
    F = test$statistic, df = test$parameter, pvalue = test$p.value,
    d = s$each(function(i) sprintf("x%d - %s * %s", i, s$sum_of(i, a), s$sum_of(i, b))),
    share = s$each(function(i) sprintf("x%d / %s", i, s$sum_of(i, a)))
  )
}
single_cluster <- function(remedy) {
  options(survey.lonely.psu = remedy)
  two_way(known(full(subset(rows, !(stratum %in% c(75, 80) & psu == 2)))))
}

design <- known(full())
three <- cell_shares(design, c("race", "high_cholesterol", "sex"))
by_sex <- function(family) {
  fit <- svyglm(I(high_cholesterol == 1) ~ sex, design, family = family, epsilon = 1e-13)
  c(coef(fit)[2], confint(fit, ddf = degf(design))[2, ])
}
answers <- list(
  source = paste("survey", packageVersion("survey"), "on", R.version.string),
  full = two_way(design),
  full_age = two_way(full(), "age", "race"),
  weights_only = two_way(known(svydesign(~1, weights = ~weight, data = rows))),
  sex_is_2 = two_way(subset(design, sex == 2)),
  clusters_only = two_way(known(svydesign(~site, weights = ~one, data = rows))),
  no_clusters = two_way(known(svydesign(~1, strata = ~stratum, weights = ~weight, data = rows))),
  # This domain leaves a cell empty, and some clusters too.
  sparse = two_way(subset(design, high_cholesterol == 1 & sex == 2 & stratum < 84), "age", "race"),
  centered = single_cluster("adjust"),
  scaled = single_cluster("average"),
  certainty = single_cluster("certainty"),
  given_sex = three$each(function(i) {
    sums <- lapply(list(c("race", "sex"), c("high_cholesterol", "sex"), "sex"), three$sum_of, cell = i)
    do.call(sprintf, c("x%d - %s * %s / %s", i, sums))
  }),
  mutual = three$each(function(i) {
    sums <- lapply(c("race", "high_cholesterol", "sex"), three$sum_of, cell = i)
    do.call(sprintf, c("x%d - %s * %s * %s", i, sums))
  }),
  share_limits = lapply(1:2, function(level) {
    c(confint(svyciprop(~ I(high_cholesterol == 1), subset(design, sex == level), method = "beta")))
  }),
  risk_ratio = exp(by_sex(quasibinomial("log"))),
  odds_ratio = exp(by_sex(quasibinomial())),
  risk_difference = by_sex(gaussian())
)
jsonlite::write_json(answers, "tests/survey/reference.json", digits = I(11), auto_unbox = TRUE)
