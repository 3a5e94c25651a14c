# Four schemes with a reflecting surface, against its number of elements.
#   wpcn reproduce figures/surface.pdf --cores 2 --configfile examples/surface.yaml
studies:
  surface:
    channels: { use: "surface.py:draw", quantity: amplitude }
    parameters: { elements: [8, 16, 32, 64, 128, 256], phases: aligned }
    users: 3
    p_max_dbm: 20
    allocators:
      - { use: exact, label: Proposed }
      - { use: equal_time, label: Equal time }
      - { use: exact, label: Random phases, settings: { parameters: { phases: random } } }
      - { use: exact, label: No surface, settings: { parameters: { phases: absent } } }
    figure: { rate: min, x_axis: { label: Reflecting elements, log: true } }
