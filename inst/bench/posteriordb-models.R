# Posteriors of posteriordb (github.com/stan-dev/posteriordb), written as a student would write them. Each has a
# `target` whose further arguments are among the posterior's data, a start `x0`, and any bounds. `derived` gives, from a
# matrix of draws and the data, further columns for which there is a reference. `prepare` gives further data.

# nolint start: object_name_linter.

# These were at hand while the compiler was written.
early_models <- list(
  "eight_schools-eight_schools_noncentered" = list(
    target = function(z, mu, tau, y, sigma) {
      theta <- mu + tau * z
      sum(dnorm(y, theta, sigma, log = TRUE)) + sum(dnorm(z, log = TRUE)) + dnorm(mu, 0, 5, log = TRUE) +
        dcauchy(tau, 0, 5, log = TRUE)
    },
    x0 = list(z = rep(0, 8), mu = 0, tau = 1), lower = c(tau = 0),
    derived = function(draws, data) {
      `colnames<-`(draws[, "mu"] + draws[, "tau"] * draws[, 1:8], paste0("theta[", 1:8, "]"))
    }
  ),
  "garch-garch11" = list(
    target = function(mu, alpha0, alpha1, beta1, y, sigma1) {
      if (alpha1 + beta1 >= 1) return(-Inf)
      sigma <- numeric(length(y))
      sigma[1] <- sigma1
      for (t in 2:length(y)) sigma[t] <- sqrt(alpha0 + alpha1 * (y[t - 1] - mu)^2 + beta1 * sigma[t - 1]^2)
      sum(dnorm(y, mu, sigma, log = TRUE))
    },
    x0 = list(mu = 0, alpha0 = 1, alpha1 = 0.2, beta1 = 0.2),
    lower = c(alpha0 = 0, alpha1 = 0, beta1 = 0), upper = c(alpha1 = 1, beta1 = 1)
  ),
  "arK-arK" = list(
    target = function(alpha, beta, sigma, y, K) {
      total <- dnorm(alpha, 0, 10, log = TRUE) + sum(dnorm(beta, 0, 10, log = TRUE)) +
        dcauchy(sigma, 0, 2.5, log = TRUE)
      for (t in (K + 1):length(y)) {
        mu <- alpha
        for (k in 1:K) mu <- mu + beta[k] * y[t - k]
        total <- total + dnorm(y[t], mu, sigma, log = TRUE)
      }
      total
    },
    x0 = list(alpha = 0, beta = rep(0, 5), sigma = 1), lower = c(sigma = 0)
  ),
  "arma-arma11" = list(
    target = function(mu, phi, theta, sigma, y) {
      error <- y[1] - mu - phi * mu
      for (t in 2:length(y)) error[t] <- y[t] - (mu + phi * y[t - 1] + theta * error[t - 1])
      sum(dnorm(error, 0, sigma, log = TRUE)) + sum(dnorm(c(mu, phi, theta), 0, c(10, 2, 2), log = TRUE)) +
        dcauchy(sigma, 0, 2.5, log = TRUE)
    },
    x0 = list(mu = 0, phi = 0, theta = 0, sigma = 1), lower = c(sigma = 0)
  ),
  "low_dim_gauss_mix-low_dim_gauss_mix" = list(
    target = function(mu, sigma, theta, y) {
      if (mu[1] > mu[2]) return(-Inf)
      each <- theta * dnorm(y, mu[1], sigma[1]) + (1 - theta) * dnorm(y, mu[2], sigma[2])
      sum(log(each)) + sum(dnorm(c(mu, sigma), 0, 2, log = TRUE)) + dbeta(theta, 5, 5, log = TRUE)
    },
    x0 = list(mu = c(-1, 1), sigma = c(1, 1), theta = 0.5), lower = c(sigma = 0, theta = 0), upper = c(theta = 1)
  ),
  "kidiq-kidscore_momiq" = list(
    target = function(beta, sigma, kid_score, mom_iq) {
      sum(dnorm(kid_score, beta[1] + beta[2] * mom_iq, sigma, log = TRUE)) + dcauchy(sigma, 0, 2.5, log = TRUE)
    },
    x0 = list(beta = c(0, 0), sigma = 1), lower = c(sigma = 0)
  ),
  "sblrc-blr" = list(
    target = function(beta, sigma, X, y) {
      sum(dnorm(y, X %*% beta, sigma, log = TRUE)) + sum(dnorm(c(beta, sigma), 0, 10, log = TRUE))
    },
    x0 = list(beta = rep(0, 5), sigma = 1), lower = c(sigma = 0)
  ),
  "kilpisjarvi_mod-kilpisjarvi" = list(
    target = function(alpha, beta, sigma, x, y, pmualpha, psalpha, pmubeta, psbeta) {
      dnorm(alpha, pmualpha, psalpha, log = TRUE) + dnorm(beta, pmubeta, psbeta, log = TRUE) +
        sum(dnorm(y, alpha + beta * x, sigma, log = TRUE))
    },
    x0 = list(alpha = 0, beta = 0, sigma = 1), lower = c(sigma = 0)
  ),
  "earnings-earn_height" = list(
    target = function(beta, sigma, earn, height) {
      total <- 0
      for (i in seq_along(earn)) total <- total + dnorm(earn[i], beta[1] + beta[2] * height[i], sigma, log = TRUE)
      total
    },
    x0 = list(beta = c(0, 0), sigma = 1), lower = c(sigma = 0)
  )
)

# The reference has both columns of a two-state chain's transition matrix.
transitions <- function(draws, data) {
  stay <- draws[, c("stay[1]", "stay[2]")]
  cbind("theta1[1]" = stay[, 1], "theta1[2]" = 1 - stay[, 1], "theta2[1]" = 1 - stay[, 2], "theta2[2]" = stay[, 2])
}

# These were written afterwards, without sight of the compiler's code, and not changed to suit it.
later_models <- list(
  "hmm_example-hmm_example" = list(
    target = function(stay, mu, y) {
      if (mu[1] > mu[2]) return(-Inf)
      log_sum_exp <- function(x) max(x) + log(sum(exp(x - max(x))))
      P <- rbind(c(stay[1], 1 - stay[1]), c(1 - stay[2], stay[2]))
      forward <- matrix(0, length(y), 2)
      forward[1, ] <- dnorm(y[1], mu, 1, log = TRUE)
      for (t in 2:length(y)) {
        for (k in 1:2) forward[t, k] <- log_sum_exp(forward[t - 1, ] + log(P[, k])) + dnorm(y[t], mu[k], 1, log = TRUE)
      }
      log_sum_exp(forward[length(y), ]) + sum(dnorm(mu, c(3, 10), 1, log = TRUE))
    },
    x0 = list(stay = c(0.5, 0.5), mu = c(3, 10)), lower = c(stay = 0, mu = 0), upper = c(stay = 1),
    derived = transitions
  ),
  "bball_drive_event_0-hmm_drive_0" = list(
    target = function(stay, phi, lambda, u, v, alpha) {
      if (phi[1] > phi[2] || lambda[1] > lambda[2]) return(-Inf)
      P <- matrix(c(stay[1], 1 - stay[1], 1 - stay[2], stay[2]), 2, 2, byrow = TRUE)
      total <- sum((alpha - 1) * log(P)) + sum(dnorm(phi, c(0, 3), log = TRUE)) +
        sum(dnorm(lambda, c(0, 3), log = TRUE))
      state <- c(1, 1)
      for (t in seq_along(u)) {
        joint <- state * dexp(u[t], phi) * dexp(v[t], lambda)
        total <- total + log(sum(joint))
        state <- as.vector((joint / sum(joint)) %*% P)
      }
      total
    },
    x0 = list(stay = c(0.5, 0.5), phi = c(1, 3), lambda = c(0.1, 1)),
    lower = c(stay = 0, phi = 0, lambda = 0), upper = c(stay = 1), derived = transitions
  ),
  "gp_pois_regr-gp_regr" = list(
    target = function(rho, alpha, sigma, x, y) {
      S <- alpha^2 * exp(-outer(x, x, "-")^2 / (2 * rho^2)) + diag(sigma, length(x))
      likelihood <- -0.5 * log(det(S)) - 0.5 * drop(t(y) %*% solve(S) %*% y)
      likelihood + dgamma(rho, 25, 4, log = TRUE) + dnorm(alpha, 0, 2, log = TRUE) + dnorm(sigma, log = TRUE)
    },
    x0 = list(rho = 5, alpha = 1, sigma = 1), lower = c(rho = 0, alpha = 0, sigma = 0)
  ),
  "gp_pois_regr-gp_pois_regr" = list(
    target = function(rho, alpha, z, x, k) {
      S <- alpha^2 * exp(-0.5 * (as.matrix(dist(x)) / rho)^2)
      diag(S) <- diag(S) + 1e-10
      f <- t(chol(S)) %*% z
      sum(dpois(k, exp(f), log = TRUE)) + sum(dnorm(z, log = TRUE)) + dgamma(rho, shape = 25, rate = 4, log = TRUE) +
        dnorm(alpha, 0, 2, log = TRUE)
    },
    x0 = list(rho = 5, alpha = 1, z = rep(0, 11)), lower = c(rho = 0, alpha = 0),
    derived = function(draws, data) {
      f <- apply(draws, 1, function(draw) {
        S <- draw[2]^2 * exp(-0.5 * (as.matrix(dist(data$x)) / draw[1])^2) + diag(1e-10, 11)
        crossprod(chol(S), draw[-(1:2)])
      })
      `colnames<-`(t(f), paste0("f[", 1:11, "]"))
    }
  ),
  "diamonds-diamonds" = list(
    target = function(b, Intercept, sigma, centred, Y) {
      sum(dnorm(Y, Intercept + centred %*% b, sigma, log = TRUE)) + sum(dnorm(b, log = TRUE)) +
        dt((Intercept - 8) / 10, 3, log = TRUE) + dt(sigma / 10, 3, log = TRUE)
    },
    x0 = list(b = rep(0, 24), Intercept = 8, sigma = 1), lower = c(sigma = 0),
    prepare = function(data) list(centred = scale(data$X[, -1], scale = FALSE))
  ),
  "nes1992-nes" = list(
    target = function(beta, sigma, partyid7, real_ideo, race_adj, age_discrete, educ1, gender, income) {
      age <- c(0, beta[4:6])
      mu <- beta[1] + beta[2] * real_ideo + beta[3] * race_adj + age[age_discrete] + beta[7] * educ1 +
        beta[8] * gender + beta[9] * income
      sum(dnorm(partyid7, mu, sigma, log = TRUE))
    },
    x0 = list(beta = rep(0, 9), sigma = 1), lower = c(sigma = 0)
  ),
  "mesquite-logmesquite" = list(
    target = function(beta, sigma, weight, diam1, diam2, canopy_height, total_height, density, group) {
      X <- cbind(1, log(diam1), log(diam2), log(canopy_height), log(total_height), log(density), group)
      residuals <- log(weight) - X %*% beta
      -length(weight) * log(sigma) - sum(residuals^2) / (2 * sigma^2)
    },
    x0 = list(beta = rep(0, 7), sigma = 1), lower = c(sigma = 0)
  ),
  "earnings-logearn_interaction" = list(
    target = function(beta, sigma, earn, height, male) {
      mu <- ifelse(male == 1, beta[1] + beta[3] + (beta[2] + beta[4]) * height, beta[1] + beta[2] * height)
      sum(dlnorm(earn, mu, sigma, log = TRUE))
    },
    x0 = list(beta = rep(0, 4), sigma = 1), lower = c(sigma = 0)
  ),
  "hudson_lynx_hare-lotka_volterra" = list(
    target = function(theta, z_init, sigma, y_init, y) {
      slope <- function(z) c((theta[1] - theta[2] * z[2]) * z[1], (theta[4] * z[1] - theta[3]) * z[2])
      h <- 0.25
      z <- z_init
      total <- sum(dlnorm(y_init, log(z), sigma, log = TRUE))
      for (year in seq_len(nrow(y))) {
        for (step in 1:4) {
          k1 <- slope(z)
          k2 <- slope(z + h / 2 * k1)
          k3 <- slope(z + h / 2 * k2)
          k4 <- slope(z + h * k3)
          z <- z + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        }
        total <- total + sum(dlnorm(y[year, ], log(z), sigma, log = TRUE))
      }
      total + sum(dnorm(theta, c(1, 0.05, 1, 0.05), c(0.5, 0.05, 0.5, 0.05), log = TRUE)) +
        sum(dlnorm(sigma, -1, 1, log = TRUE)) + sum(dlnorm(z_init, log(10), 1, log = TRUE))
    },
    x0 = list(theta = c(1, 0.05, 1, 0.05), z_init = c(30, 4), sigma = c(0.5, 0.5)),
    lower = c(theta = 0, z_init = 0, sigma = 0)
  )
)

# Not in posteriordb, so it brings its own `data` and has no reference.
pima_model <- list(
  target = function(beta, X, y) sum(dbinom(y, 1, plogis(X %*% beta), log = TRUE)) + sum(dnorm(beta, 0, 10, log = TRUE)),
  x0 = list(beta = rep(0, 8)),
  data = with(list(pima = rbind(MASS::Pima.tr, MASS::Pima.te)), {
    list(X = cbind(1, scale(pima[1:7])), y = as.numeric(pima$type == "Yes"))
  })
)
# nolint end
