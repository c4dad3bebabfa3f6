//! The posterior of an image under blur, Gaussian noise and a total variation prior.
