# The public data sets on which defaults are judged. Each comes from the R package that it names, whose help page
# credits its source. A set whose package is not installed is left out. Those marked `tuned` were seen while the
# defaults were being chosen, and the others were picked afterwards.

# `model` is fitted to the complete rows of `source`, as in "AER::CPS1988". `group` names a column of clusters.
real_set <- function(source, model, group = NULL, tuned = FALSE, prepare = identity, series = FALSE) {
  parts <- strsplit(source, "::")[[1]]
  if (!nzchar(system.file(package = parts[1]))) return(NULL)
  found <- new.env()
  utils::data(list = if (parts[2] == "apipop") "api" else parts[2], package = parts[1], envir = found)
  data <- prepare(as.data.frame(found[[parts[2]]]))
  data <- droplevels(na.omit(data[c(all.vars(model), group)]))
  if (!is.null(group)) data$cluster <- as.integer(factor(data[[group]]))
  label <- paste0("`", source, "`, ", deparse1(model[[2]]))
  list(model = model, data = data, tuned = tuned, series = series, label = label)
}
real_sets <- function(...) {
  sets <- Filter(length, list(...))
  if (nzchar(Sys.getenv("QUANTMC_TUNED"))) sets <- Filter(function(set) set$tuned, sets)
  setNames(sets, make.unique(vapply(sets, `[[`, "", "label")))
}

# For tables: whether the sets of these `names` were tuned on, and the range of some shares.
seen <- function(sets, names) ifelse(vapply(sets[names], `[[`, NA, "tuned"), "yes", "no")
whole_percent <- function(values) {
  if (length(values) == 0) "" else paste(unique(round(100 * range(values))), collapse = "-")
}

plain_cut <- function(data) replace(data, "cut", list(factor(data$cut, ordered = FALSE)))

# Rows are drawn from these.
populations <- real_sets(
  real_set("AER::CPS1988", log(wage) ~ education + experience + I(experience^2) + ethnicity, tuned = TRUE),
  real_set("AER::CPS1988", wage ~ education + experience + parttime, tuned = TRUE),
  real_set("ggplot2::diamonds", price ~ carat + depth, tuned = TRUE),
  real_set("ggplot2::diamonds", log(price) ~ log(carat) + cut, tuned = TRUE, prepare = plain_cut),
  real_set("modeldata::ames", Sale_Price ~ Gr_Liv_Area + Year_Built + Lot_Area, tuned = TRUE),
  real_set("evd::lossalae", ALAE ~ Loss, tuned = TRUE),
  real_set("AER::CPSSW8", earnings ~ education + age + gender + region),
  real_set("carData::SLID", wages ~ education + age + sex + language),
  real_set("spData::house", price ~ TLA + yrbuilt + lotsize),
  real_set("AER::CreditCard", income ~ age + owner + dependents + selfemp),
  real_set("modeldata::concrete", compressive_strength ~ cement + water + age),
  real_set("dslabs::gapminder", infant_mortality ~ fertility + year)
)

# Whole clusters are drawn from these.
clustered <- real_sets(
  real_set("survey::apipop", api00 ~ meals, "dnum", tuned = TRUE),
  real_set("mlmRev::Hsb82", mAch ~ ses + sector, "school", tuned = TRUE),
  real_set("modeldata::ames", log(Sale_Price) ~ log(Gr_Liv_Area), "Neighborhood", tuned = TRUE),
  real_set("mlmRev::Exam", normexam ~ standLRT + schavg, "school"),
  real_set("mlmRev::Chem97", gcsescore ~ gender + age, "lea"),
  real_set("mlbench::BostonHousing2", cmedv ~ rm, "town"),
  real_set("dslabs::gapminder", life_expectancy ~ fertility, "country")
)

# Groups are drawn from these, for the default fit with group effects. Some responses are bounded (meals, mAch,
# langPOST, course), some skewed (prices, sales, infant_mortality) and some heavy-tailed (wage, expenditures).
grouped <- real_sets(
  real_set("survey::apipop", meals ~ mobility, "dnum", tuned = TRUE),
  real_set("mlmRev::Hsb82", mAch ~ ses, "school", tuned = TRUE),
  real_set("modeldata::ames", Sale_Price ~ Gr_Liv_Area, "Neighborhood", tuned = TRUE),
  real_set("ggplot2::txhousing", sales ~ year, "city", tuned = TRUE),
  real_set("dslabs::gapminder", infant_mortality ~ year, "country", tuned = TRUE),
  real_set("mlmRev::bdf", langPOST ~ IQ.verb, "schoolNR"),
  real_set("mlmRev::Gcsemv", course ~ gender, "school"),
  real_set("spData::house", price ~ TLA, "yrbuilt"),
  real_set("mlmRev::star", math ~ gr, "sch", prepare = function(data) replace(data, "gr", list(as.integer(data$gr)))),
  real_set("plm::Males", wage ~ exper, "nr"),
  real_set("AER::Municipalities", expenditures ~ grants, "municipality")
)

# The same for other families. The censored ones hide all values above their set's 0.7 quantile.
grouped_families <- list(
  count = real_sets(real_set("plyr::baseball", hr ~ 1, "id"), real_set("lme4::grouseticks", TICKS ~ 1, "BROOD")),
  tobit = real_sets(real_set("mlmRev::bdf", langPOST ~ 1, "schoolNR"), real_set("spData::house", price ~ 1, "yrbuilt")),
  ordinal = real_sets(real_set("lme4::InstEval", y ~ 1, "d"), real_set("mlmRev::Chem97", score ~ 1, "school"))
)

# Curves are fitted to some rows of these, and scored on the others.
curved <- real_sets(
  real_set("MASS::mcycle", accel ~ s(times, k = 20), tuned = TRUE),
  real_set("ggplot2::diamonds", price ~ s(carat), tuned = TRUE),
  real_set("modeldata::ames", Sale_Price ~ s(Gr_Liv_Area) + s(Year_Built), tuned = TRUE),
  real_set("qgam::UKload", NetDemand ~ Dow + s(wM) + s(Posan) + s(Trend, k = 4) + NetDemand.48,
           tuned = TRUE, series = TRUE),
  real_set("mice::boys", wgt ~ s(age)),
  real_set("MASS::GAGurine", GAG ~ s(Age)),
  real_set("modeldata::concrete", compressive_strength ~ s(cement) + s(water) + s(age, k = 5)),
  real_set("dslabs::gapminder", infant_mortality ~ s(fertility) + s(year)),
  real_set("modeldata::Chicago", ridership ~ s(Clark_Lake) + s(temp), series = TRUE)
)

# `size` rows, or all the rows of `size` clusters, drawn with replacement. A draw that lacks a level is made again.
draw_sample <- function(set, size) {
  members <- if (!is.null(set$data$cluster)) split(seq_len(nrow(set$data)), set$data$cluster)
  repeat {
    picked <- sample.int(if (is.null(members)) nrow(set$data) else length(members), size, replace = TRUE)
    data <- set$data[if (is.null(members)) picked else unlist(members[picked]), ]
    if (!is.null(members)) data$cluster <- rep(seq_len(size), lengths(members[picked]))
    x <- model.matrix(set$model, data)
    if (qr(x)$rank == ncol(x)) return(data)
  }
}

classical <- function(model, tau, data) suppressWarnings(quantreg::rq(model, tau, data, method = "fn"))
