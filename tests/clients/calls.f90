! Stops with a number if a check fails.
program calls
    use, intrinsic :: ieee_arithmetic
    use wavecut
    implicit none
    type(wavecut_client) :: client
    type(wavecut_operator) :: op
    character(:), allocatable :: reply
    double precision :: rows(2, 3) = reshape([0, 0, 0, 0, 0, 2], [2, 3]), radii(2) = 3, energy
    double precision, allocatable :: zeros(:), found(:)

    if (wavecut_connect(client) /= 0) error stop 1
    if (wavecut_create_pcm(client, rows, radii, "bohr", 2d0, op) /= WAVECUT_BAD_INPUT) error stop 2
    if (index(wavecut_error(client), "(2, 3), and must have (3, 2)") == 0) error stop 3
    if (wavecut_create_pcm_carried(client, transpose(rows), rows, radii, "bohr", 2d0, op) == 0) error stop 4
    if (wavecut_create_pcm(client, transpose(rows), radii(:1), "bohr", 2d0, op) == 0) error stop 5
    if (wavecut_request(client, "GET", "/v1/solvents", reply=reply) /= 0) error stop 6
    if (index(reply, "toluene") == 0) error stop 7
    if (wavecut_create_pcm(client, [0d0, 0d0, 0d0], units="angstrom", epsilon=ieee_value(1d0, ieee_positive_inf), &
                           op=op, options='{"geometry": {"elements": ["O"], "preset": "cosmo"}}') /= 0) error stop 8
    if (wavecut_call(op, "nothing", reply=reply) == 0) error stop 9
    if (wavecut_call(op, "solve", '{"point_charges": {"positions": [[0, 0, 0]], "values": [1]}}', reply) /= 0) &
        error stop 10
    print "(a)", reply
    if (wavecut_create_pcm(client, [0d0, 0d0, 0d0], units="angstrom", epsilon=1d0, op=op, &
                           options='{"method": "smd", "solvent": "water", "geometry": {"elements": ["C"]}}') /= 0) error stop 11
    allocate (zeros(wavecut_point_count(op)), found(wavecut_point_count(op)), source=0d0)
    if (wavecut_pcm_solve(op, zeros, found, energy) /= 0) error stop 12
    if (energy < 1d-3) error stop 13 ! SMD's other term
end program
