routines:
  - {routine: rabi, targets: [q1], settings: {shots: 400, points: 15}}
  - {routine: rabi, name: again, targets: [q2], settings: {shots: 400, points: 15}}
