format: 1
routines:
  - {routine: rabi, name: first, targets: [q1], settings: {points: 21, shots: 100}}
  - routine: t1
    needs: [first]
    settings: {shots: 100}
    accept: {t1: {min: 1 us, max: 1 ms}}
