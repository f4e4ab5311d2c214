#' Earlier values of a series
#'
#' For use in a [bqr()] formula, where it gives a quantile autoregression with its own coefficients at
#' each quantile and no assumed distribution. The first rows have no earlier values, so they are `NA`
#' and the fit drops them. The rows must be in time order.
#'
#' @param y (numeric vector) The series.
#' @param k (whole numbers) The lags. `2` is the second lag alone, and `1:2` is the first two.
#' @return A vector for one lag, or a matrix with a column for each.
#' @references Koenker and Xiao (2006). Quantile autoregression. *Journal of the American Statistical
#'   Association* 101, 980-990.
#' @examples
#' lagged(1:5, 1:2)
#' level <- as.numeric(LakeHuron)
#' bqr(level ~ lagged(level, 1:2), tau = c(0.25, 0.75), seed = 1)
#' @export
lagged <- function(y, k = 1) {
  check_call()
  if (is_text(y)) refuse_text(y, "y")
  if (!is.numeric(y) || NCOL(y) != 1) refuse("y", "one numeric series", y)
  k <- check_counts(k, "k", least = 0)
  check_size(length(y) * length(k), "The lags", "Use fewer values of `k`.")
  earlier <- outer(seq_along(y), k, "-")
  values <- as.double(y)[replace(earlier, earlier < 1, NA)]
  if (length(k) == 1) values else matrix(values, length(y), length(k), dimnames = list(NULL, k))
}
