// The phase `muscl`: blends the DG residuals with those of second-order finite volumes. The later phases take the blend
// for the high-order scheme, so only the bounds fall back to the first order.

// The element's `alpha`, raised by the strongest compression between the ends of any of its lines.
fn raised_at_shocks(points: ptr<function, Points>, alpha: real) -> real {
    exchange[thread].x = compression(points[0], points[N - 1u], metric(0u) + metric(N - 1u));
    workgroupBarrier();
    if alpha == 0.0 {
        return alpha;
    }
    var strongest = real(0.0);
    for (var k = 0u; k < DIMENSIONS * LINES; k++) {
        strongest = max(strongest, exchange[(k / LINES * ELEMENTS + member) * LINES + k % LINES].x);
    }
    return max(alpha, shock_alpha(indicated_alpha(), strongest));
}

// Under gravity the slopes come from the jumps between the lifted states. The points come from the tile: given those
// of `volume`, a compiler would keep that phase's means in registers until here.
fn muscl(fluxes: FaceFluxes, alpha: real, residuals: ptr<function, Residuals>) {
    var entering = fluxes[0].low + fluxes[0].antidiffusion;
    // The end nodes have no slope; SLOPE_FACTORS is zero for them.
    var left_slope = State();
    var ahead = tile_point(1u);
    var next = subcell_pair(tile_point(0u), ahead, 1u);
#for m in 1..N
    let pair = next;
    if m + 1u < N {
        let own = ahead;
        ahead = tile_point(m + 1u);
        next = subcell_pair(own, ahead, m + 1u);
    }
    let left = primitives(pair.l);
    let right = primitives(pair.r);
    let right_slope = limited_slope(right - left, primitives(next.r) - primitives(next.l), SLOPE_FACTORS[m]);
    let face_l = face_value(left, left_slope * REACHES[m - 1u][1], right);
    let face_r = face_value(right, right_slope * REACHES[m][0], left);
    let views = second_order_flux(pair.l, pair.r, face_l, face_r, subcell_normal(SUBCELL_NORMALS[m]), pair.level);
    residuals[m - 1u] += (views.left - entering - residuals[m - 1u]) * alpha;
    entering = views.right;
    left_slope = right_slope;
#end
    residuals[N - 1u] += (fluxes[1].low + fluxes[1].antidiffusion - entering - residuals[N - 1u]) * alpha;
}
