# Solutions to the exercises of "Binary and censored responses, and selection".

library(quantmc)

# 1. Multiplying the latent response by any positive number leaves its sign alone, so the data fix only the
# direction of the coefficients. Their length comes from the Laplace scale of 1, whose errors are far wider in the
# tails. The coefficients therefore swell at both ends of the grid, while their ratios hardly move.
grid <- bqr(type ~ glu + bmi + age, tau = 1:9 / 10, data = MASS::Pima.tr, family = "binary")
plot(grid)
slopes <- rbind(glu = coef(grid)["glu", ], "bmi / glu" = coef(grid)["bmi", ] / coef(grid)["glu", ])
slopes

# 2. Ignoring the cap flattens the line, as the richest households all seem to spend 800. The warning says so.
# Powell's model knows that a line above the cap is seen as the cap, and restores the slope. It overshoots a
# little, as it learns only from the poorer households, whose spending rises faster.
data(engel, package = "quantreg", envir = environment())
full <- bqr(foodexp ~ income, data = engel)
ignored <- update(full, pmin(foodexp, 800) ~ .)
censored <- update(ignored, family = "tobit", left = -Inf, right = 800, censoring = "powell")
spending <- sapply(list(full = full, ignored = ignored, censored = censored), function(fit) coef(fit)[["income"]])
spending

# 3. The latent model is now the true one. Both are unbiased, and the latent one is more precise, because it also
# learns from the rows whose quantile is censored.
x <- runif(20000, -2, 2)
y <- pmax(x + rald(20000, tau = 0.25), 0)
latent <- bqr(y ~ x, tau = 0.25, family = "tobit", left = 0)
powell <- update(latent, censoring = "powell")
estimates <- cbind(truth = 0:1, latent = coef(latent), powell = coef(powell))
errors <- cbind(latent = sqrt(diag(vcov(latent))), powell = sqrt(diag(vcov(powell))))
list(estimates = estimates, errors = errors)

# 4. A term's evidence is its likelihood averaged over the slab. A vaguer slab spends most of its weight on huge
# values that the data rule out, so the average falls, and the spike wins. This is Lindley's paradox.
homes <- subset(MASS::Boston, select = -black)
usual <- bqr(medv ~ ., data = homes, prior = prior_spike_slab())
vague <- update(usual, prior = prior_spike_slab(slab_sd = 1000))
model_sizes <- c(usual = sum(inclusion_probs(usual)), vague = sum(inclusion_probs(vague)))
model_sizes
