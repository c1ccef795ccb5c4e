# The paper's target state, given as amplitudes. `auto` prepares it in one step; the paper's
# own protocols are `linear` and `aba`. Typed to four decimals, it is normalised with a note.
initial: [0.4829+0.0000j, -0.5478-0.0575j, 0.1142+0.2387j, 0.4095+0.2400j, -0.3215+0.2545j]
method: auto
shots: 10000
