# Users with a battery, over many frames. Each draw holds all its frames, so that draws stay independent.
#   wpcn reproduce figures/battery.pdf --cores 2 --configfile examples/battery.yaml
studies:
  battery:
    objective: "battery.py:episode"
    parameters: { capacity: 10 }
    distances_m: [8, 10]
    fading: none # the objective draws each frame's
    p_max_dbm: [-10, -5, 0, 5, 10]
    allocators:
      - { use: "battery.py:policy", label: Send at once, options: { gain: 0 } }
      - { use: "battery.py:policy", label: Wait for the mean gain, options: { gain: 1 } }
      - { use: "battery.py:policy", label: Wait for twice that, options: { gain: 2 } }
    figure: { y_axis: { label: Sum throughput (bps/Hz) } }
