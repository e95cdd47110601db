// The phase `volume`: the DG residuals of a line, by flux differencing.

// At each node, the flux that leaves its subcell less the one that enters.
alias Residuals = array<State, N>;

// The differences of the subcell fluxes (5) of Mateo-Gabin et al. (2023). Each pair of nodes is computed once.
fn volume(points: ptr<function, Points>, fluxes: FaceFluxes) -> Residuals {
    // A constant along the line drops out. Taking it off first makes the standard DGSEM exact for a constant state.
    var offset = State();
    if STANDARD_DGSEM {
        offset = fluxes[0].high;
    }
    var residuals: Residuals;
#for side in 0..2
    let sense = sense_of(side);
    if PROJECTED {
        var rest = fluxes[side].high - offset;
#for i in 0..N
        let levels = vec2(level(i), face_level(side));
        let views = doubled_flux(points[i], fluxes[side].trace, metric(i), face_normal(side), levels, offset);
        residuals[i] += views.left * (0.5 * sense * ENDS[side][i]);
        rest -= views.right * (0.5 * ENDS[side][i]);
#end
#for i in 0..N
        residuals[i] += rest * (sense * ENDS[side][i]);
#end
    } else {
        residuals[side * (N - 1u)] = (fluxes[side].high - offset) * sense;
    }
#end
#for i in 0..N-1
#for k in i+1..N
    let views = doubled_flux(points[i], points[k], metric(i), metric(k), vec2(level(i), level(k)), offset);
    residuals[i] += views.left * HALF_SKEW[i][k];
    residuals[k] += views.right * HALF_SKEW[k][i];
#end
#end
    return residuals;
}

// Twice the volume flux between two points with the metric vectors `a` and `b`.
fn doubled_flux(l: Point, r: Point, a: Vector, b: Vector, levels: vec2<real>, offset: State) -> Views {
    if STANDARD_DGSEM {
        let sum = (physical_flux(l, a) - offset) + (physical_flux(r, b) - offset);
        return Views(pushed(sum, l, r, b), pushed(sum, r, l, a));
    } else {
        let means = means_of(l, r);
        return views_of(volume_flux(l, r, a + b, means), l, r, a + b, levels, means);
    }
}
