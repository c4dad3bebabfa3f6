//! Bayesian image deblurring from data to a sharp image with error bars.
