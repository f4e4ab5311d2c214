# Code asks a regression's parts what to do, and not what kind they are.

kind_question <- paste(
  "family(\"]])?,? (==|!=|%in%|\"(binary|tobit|count|ordinal|continuous)\")",
  "(likelihood(\"]]|[$]name)?|transform|prior[$]kind) (==|!=|%in%) (?!\"auto\")",
  "switch[(]\\w+[$](likelihood|family)",
  "is.null[(](c[(])?(model[$])?(design|spec|parts)([$]|[[]{2}\")(groups|smooths|curve|levels|boxcox|joint)",
  "term_kinds", sep = "|"
)

count_questions <- function(f) sum(grepl(kind_question, deparse(f, width.cutoff = 500), perl = TRUE))

# The plan, and the migration that gives an old fit one, know every kind.
planner <- c(
  "plan_model", "likelihood_for", "with_plan", "bqr_burnin", "suits_levels", "is_funnel", "terms_of", "with_saved_plan",
  "from_horseshoe_blocks"
)

reasons <- c(
  bqr = "It reads the arguments that name the parts.",
  design_rows = "A design is also that of bayes_lm(), which has no parts.",
  lean_design = "The same.",
  regression_model_info = "The insight package asks for the kind itself.",
  covariance_parts = "Only a plain linear fit has the parts that quantreg reports.",
  with_columns = "It exists to undo one kind of term.",
  laplace_spec = "Calibrated scales are this likelihood's own option.",
  uses_sandwich = "The draws at a calibrated scale give the jackknife no curvature.",
  boxcox_term = "Only a calibrated posterior's spread is believed.",
  smooths_term = "The same, and a smooth may have no penalty.",
  smooth_edf = "A smooth may have no penalty.",
  choose_likelihood = "A smooth's penalty is weighed against the data, which needs a calibrated scale.",
  row_scale_choice = "Smooths are not held beside rq(), so they keep the rows' scales.",
  count_spec = "The same for counts.",
  run_pilot = "The pilot's median must be penalised as the fit is.",
  cluster_scores = "Scores leave out the variance that a penalty adds.",
  joint_likelihood = "Its warning offers \"auto\" only where that would differ.",
  print.summary.bqr = "A summary keeps no parts, only the likelihood's name."
)

test_that("the pattern finds questions of kind, and no others", {
  expect_identical(count_questions(function(model) {
    if (model$family == "count") 1
    if (!is.null(model$design$groups)) 2
    if (model$likelihood != "joint") 3
    if (family_of(model)$latent || model$likelihood == "auto") 4
  }), 3L)
})

test_that("under 25 questions of kind lie outside the plan, each with a reason", {
  functions <- Filter(is.function, as.list(asNamespace("quantmc")))
  counts <- vapply(functions[setdiff(names(functions), planner)], count_questions, 0L)
  expect_setequal(names(which(counts > 0)), names(reasons))
  expect_lt(sum(counts), 25)
})
