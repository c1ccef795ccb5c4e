# Measures the couplers again, on a chip whose qubits work. Follow it with a joint fit.
format: 1
routines:
  - routine: chevron
  - routine: coupler_delay
    needs: [chevron]
  - routine: coupler_sign
    needs: [chevron]
