destination: .build/site

template:
  bootstrap: 5

reference:
  - title: Overview
    contents: [quantmc-package, quantmc-arguments, quantmc-ecosystem, from-quantreg]
  - title: Metropolis samplers and Markov chains
    contents: [rw_metropolis, metropolis_hastings, targets, target_density, discrete_metropolis, markov_chain, ar1_chain]
  - title: A model of your own
    contents: [quantmc-compile, nuts, hmc, slice_sampler, tempering, rejection_sampler, marginal_likelihood]
  - title: Gibbs samplers and normal models
    contents: [gibbs, gibbs_binorm, gibbs_normal, gibbs_mvnorm, bayes_lm]
  - title: Quantile regression
    contents:
      [bqr, bqr-likelihood, bqr-joint, bqr-groups, bqr-latent, bqr-count, bqr-ordinal, bqr-samplers, priors,
       prior_horseshoe, bqr-combinations, summary.bqr, anova.bqr,
       predict.bqr, plot.bqr, calibrate, compare_rq, inclusion_probs,
       simulate.bqr, ranef.bqr, ald]
  - title: Curves
    contents: [bqr-smooths, nlbqr, bqr-boxcox, lpbqr]
  - title: Time series
    contents:
      [qar, qar-dynamics, qvar, caviar, backtest, qar_family, qar_select, fitted.qar, predict.qar, plot.qar, qar_simulate,
       lagged]
  - title: Any fit
    contents:
      [quantmc_fit, summary.quantmc_fit, plot.quantmc_fit, diagnostics, check_quantiles, acceptance_rate,
       extend, log_lik]

articles:
  - title: Lessons
    navbar: ~
    contents:
      [quantmc, metropolis-hastings, gibbs, own-model, chain-fails, binary-censored-selection,
       quantile-autoregression, joint-quantiles, group-effects, curves, value-at-risk]
