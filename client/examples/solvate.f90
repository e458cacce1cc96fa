! The Born ion, a batch of response potentials, and samples and kriging of a random field.
!   gfortran $(pkg-config --variable=includedir wavecut)/wavecut.f90 solvate.f90 $(pkg-config --libs wavecut)
program solvate
    use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
    use, intrinsic :: iso_fortran_env, only: error_unit
    use wavecut
    implicit none
    type(wavecut_client) :: client
    type(wavecut_operator) :: cavity, field
    real(c_double), allocatable :: points(:, :), weights(:), potential(:), charges(:), fields(:, :), responses(:, :)
    real(c_double), allocatable :: variance(:)
    real(c_double) :: centre(3, 1) = 0, energy, energies(3), reaction(1), samples(3, 2)

    call check(wavecut_connect(client))
    call check(wavecut_create_pcm(client, centre, [4d0], "bohr", 78.39d0, cavity))
    call check(wavecut_points(cavity, points, weights))
    potential = 1/norm2(points, dim=1)
    allocate (charges(wavecut_point_count(cavity)), responses(wavecut_point_count(cavity), 3))
    call check(wavecut_pcm_solve(cavity, potential, charges, energy))
    call check(wavecut_reaction_potential(cavity, charges, centre, reaction))
    print '(a, 3f14.8)', "ion", energy, reaction, sum(weights)

    fields = transpose(points)*spread(potential**3, 2, 3) ! of a unit dipole along each axis
    call check(wavecut_pcm_solve(cavity, fields, responses, energies))
    print '(a, 3f14.8)', "dipoles", energies
    if (wavecut_solve(cavity, potential(2:), charges(2:)) /= WAVECUT_OK) print '(2a)', "refused: ", wavecut_error(client)

    call check(wavecut_create(client, '{"model": "field", "geometry": {"type": "points", "points": [0, 1, 3]}}', field))
    call check(wavecut_sample(field, 7_c_int64_t, 0_c_int64_t, samples))
    print '(a, 6f14.8)', "samples", samples
    call check(wavecut_call_array(field, "krige?array=variance", &
                                  '{"mean": 0, "condition": {"indices": [0], "values": [5]}}', variance))
    print '(a, 3f14.8)', "variance", variance

    call wavecut_release(field)
    call wavecut_release(cavity)
    call wavecut_disconnect(client)

contains

    subroutine check(status)
        integer, intent(in) :: status
        if (status == WAVECUT_OK) return
        write (error_unit, '(a)') wavecut_error(client)
        stop 1
    end subroutine
end program
