//! The effective sample size from autocovariances, by Geyer's initial monotone sequence.

use crate::chains::Variances;

/// The number of draws over the integrated autocorrelation time.
///
/// `lagged_products(t)` is the sum, over all chains, of the products of centred draws that lie `t`
/// apart. It is called for t = 1, 2, … in turn, and no further than the sequence needs.
#[inline(always)]
pub(crate) fn effective_size(
    variances: Variances,
    mut lagged_products: impl FnMut(usize) -> f64,
) -> f64 {
    let count = (variances.chains * variances.length) as f64;
    let total = variances.total();
    if total == 0.0 {
        // Ties can leave a tail empty, and then there is no correlation to discount.
        return count;
    }
    let mut correlation = |lag| 1.0 - (variances.within - lagged_products(lag) / count) / total;

    // For a reversible chain the sums of successive pairs are positive and fall. The first pair
    // that is not positive is noise, and a pair that rises is cut down to the one before it.
    let (mut even, mut odd) = (1.0, correlation(1));
    let mut pair = f64::INFINITY;
    let mut time = -1.0;
    for lag in (2..variances.length - 2).step_by(2) {
        if even + odd <= 0.0 {
            break;
        }
        pair = pair.min(even + odd);
        time += 2.0 * pair;
        (even, odd) = (correlation(lag), correlation(lag + 1));
    }
    // Ending on an even lag steadies the estimate for anticorrelated draws.
    if even > 0.0 || even + odd >= 0.0 {
        time += even;
    }
    if time.is_nan() { f64::NAN } else { count / time.max(1.0 / count.log10()) }
}
